apiVersion: v1
kind: Service
metadata:
  name: oteg
spec:
  selector: {app: oteg}
  ports:
    - {name: grpc, port: 50051, appProtocol: grpc}
    - {name: http, port: 8080}
---
apiVersion: apps/v1
kind: StatefulSet
metadata:
  name: oteg
spec:
  serviceName: oteg
  replicas: 1  # More need the replicated variant: these would each learn a model of their own.
  selector:
    matchLabels: {app: oteg}
  template:
    metadata:
      labels: {app: oteg}
    spec:
      enableServiceLinks: false
      automountServiceAccountToken: false
      terminationGracePeriodSeconds: 120
      securityContext:
        runAsNonRoot: true
        fsGroup: 10001
        seccompProfile: {type: RuntimeDefault}
      containers:
        - name: oteg
          image: oteg
          envFrom:
            - secretRef: {name: oteg}
          env:
            - {name: OTEG_LOG_FORMAT, value: json}
          ports:
            - {name: grpc, containerPort: 50051}
            - {name: http, containerPort: 8080}
          # The ports open once every model has been recovered.
          startupProbe: {grpc: {port: 50051}, periodSeconds: 2, failureThreshold: 300}
          readinessProbe: {grpc: {port: 50051}, periodSeconds: 5}
          # Not the gRPC health service: a replica that is behind is not ready, but is alive.
          livenessProbe: {httpGet: {path: /healthz, port: http}, timeoutSeconds: 5}
          resources:
            requests: {cpu: "1", memory: 4Gi}
            limits: {memory: 4Gi}
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: {drop: [ALL]}
          volumeMounts:
            - {name: data, mountPath: /var/lib/oteg}
  volumeClaimTemplates:
    - metadata: {name: data}
      spec:
        accessModes: [ReadWriteOnce]
        resources:
          requests: {storage: 20Gi}
