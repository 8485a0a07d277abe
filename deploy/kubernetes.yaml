# kubectl apply -f deploy/kubernetes.yaml
# First push the image to your registry and name it below. Needs Kubernetes 1.30 or later, and a
# storage class that offers ReadWriteMany. For a token:
#   kubectl create secret generic rasterd --from-literal=token=...
apiVersion: apps/v1
kind: Deployment
metadata:
  name: rasterd
spec:
  selector:
    matchLabels: {app: rasterd}
  strategy:
    rollingUpdate: {maxUnavailable: 0, maxSurge: 1}
  template:
    metadata:
      labels: {app: rasterd}
    spec:
      automountServiceAccountToken: false
      enableServiceLinks: false
      # The pause before stopping, and then --timeout.
      terminationGracePeriodSeconds: 45
      securityContext:
        runAsNonRoot: true
        runAsUser: 65532
        runAsGroup: 65532
        fsGroup: 65532
        fsGroupChangePolicy: OnRootMismatch
        seccompProfile: {type: RuntimeDefault}
      topologySpreadConstraints:
        - maxSkew: 1
          topologyKey: kubernetes.io/hostname
          whenUnsatisfiable: ScheduleAnyway
          labelSelector:
            matchLabels: {app: rasterd}
      containers:
        - name: rasterd
          image: rasterd:1.0.0
          ports:
            - {name: http, containerPort: 8080}
          env:
            - {name: RASTERD_ASSET_DIR, value: /var/lib/rasterd}
            - name: RASTERD_TOKEN
              valueFrom:
                secretKeyRef: {name: rasterd, key: token, optional: true}
          # --threads and --max-memory follow these limits.
          resources:
            requests: {cpu: "2", memory: 2Gi}
            limits: {cpu: "2", memory: 2Gi}
          readinessProbe:
            httpGet: {path: /readyz, port: http}
            periodSeconds: 2
          livenessProbe:
            httpGet: {path: /healthz, port: http}
            periodSeconds: 10
            timeoutSeconds: 5
          lifecycle:
            # An idle daemon exits at once, sooner than the Service stops sending to it.
            preStop:
              sleep: {seconds: 5}
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities:
              drop: [ALL]
          volumeMounts:
            - {name: assets, mountPath: /var/lib/rasterd}
      volumes:
        - name: assets
          persistentVolumeClaim: {claimName: rasterd-assets}
---
apiVersion: v1
kind: PersistentVolumeClaim
metadata:
  name: rasterd-assets
spec:
  accessModes: [ReadWriteMany]
  resources:
    requests: {storage: 20Gi}
---
apiVersion: v1
kind: Service
metadata:
  name: rasterd
spec:
  selector: {app: rasterd}
  ports:
    - {name: http, port: 8080, targetPort: http}
---
apiVersion: autoscaling/v2
kind: HorizontalPodAutoscaler
metadata:
  name: rasterd
spec:
  scaleTargetRef: {apiVersion: apps/v1, kind: Deployment, name: rasterd}
  minReplicas: 2
  maxReplicas: 10
  metrics:
    - type: Resource
      resource:
        name: cpu
        target: {type: Utilization, averageUtilization: 70}
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  name: rasterd
spec:
  maxUnavailable: 1
  selector:
    matchLabels: {app: rasterd}
