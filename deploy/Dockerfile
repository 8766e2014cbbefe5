# From the repository's root: docker build -f deploy/Dockerfile -t subrelay .
FROM --platform=$BUILDPLATFORM golang:1.26 AS build
WORKDIR /src
COPY go.mod go.sum ./
RUN go mod download
COPY . .
ARG TARGETOS TARGETARCH
ARG VERSION=dev
RUN GOOS=$TARGETOS GOARCH=$TARGETARCH make build VERSION=$VERSION
RUN mkdir /data

FROM scratch
COPY --from=build /etc/ssl/certs/ca-certificates.crt /etc/ssl/certs/
COPY --from=build /src/bin/subrelay /subrelay
COPY --from=build --chown=65532:65532 /data /data
USER 65532:65532
ENV SERVER_HOST=0.0.0.0
ENV DATA_DIR=/data
VOLUME /data
# 8547 has metrics, health and the console. Keep it private.
EXPOSE 8546 8547
HEALTHCHECK --interval=10s --timeout=5s --start-period=15s CMD ["/subrelay", "health"]
ENTRYPOINT ["/subrelay"]
CMD ["serve"]
