# Three replicas on three NATS nodes. The secret "oteg" also needs OTEG_NATS_TOKEN.
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
# A newer kubectl warns of `bases` and `patchesJson6902`, but Debian 12's needs them.
bases: [../single]
resources: [disruptions.yaml, headless.yaml, nats.yaml]
configMapGenerator:
  - {name: nats, files: [nats.conf]}
patchesJson6902:
  - target: {group: apps, version: v1, kind: StatefulSet, name: oteg}
    path: replicas.yaml
