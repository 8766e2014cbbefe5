apiVersion: v2
name: subrelay
description: Pushes a Hedera mirror node's events to eth_subscribe clients.
type: application
version: 0.1.0
appVersion: dev
# The preStop hook sleeps without a shell, which Kubernetes does from 1.30.
kubeVersion: ">=1.30.0-0"
