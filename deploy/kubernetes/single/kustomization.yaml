# One server with a volume. Make its keys first:
#   kubectl create secret generic oteg --from-literal=OTEG_API_KEY=... --from-literal=OTEG_READ_KEY=...
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
resources: [oteg.yaml]
images:
  - {name: oteg, newName: oteg, newTag: latest}  # Where you pushed the image.
