module subrelay/test

go 1.26.0

require (
	github.com/gorilla/websocket v1.5.3
	subrelay v0.0.0
)

require (
	golang.org/x/crypto v0.60.0 // indirect
	golang.org/x/sys v0.50.0 // indirect
)

replace subrelay => ../
