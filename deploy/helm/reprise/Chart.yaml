apiVersion: v2
name: reprise
description: A container service that runs a computation once, reuses the result, and can replay everything it did.
type: application
version: 0.1.0
appVersion: 0.1.0
kubeVersion: '>=1.29.0-0'
