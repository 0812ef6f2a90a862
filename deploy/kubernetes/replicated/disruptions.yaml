apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  name: oteg
spec:
  maxUnavailable: 1
  selector:
    matchLabels: {app: oteg}
