module subrelay/test

go 1.26.0

require (
	github.com/gorilla/websocket v1.5.3
	subrelay v0.0.0
)

replace subrelay => ../
