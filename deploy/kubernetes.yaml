# flowtrim on Kubernetes: one Redis, two services, and workers that scale with the queue.
# This file was checked against Kubernetes's schemas, and has not been run in a cluster.
#
# Push the image, write its name for `flowtrim:1.2.0` below, and then:
#
#   kubectl create secret generic flowtrim \
#     --from-literal=tokens=north:$(openssl rand -hex 32) \
#     --from-literal=redis-password=$(openssl rand -hex 32)
#   kubectl apply --filename deploy/kubernetes.yaml

apiVersion: apps/v1
kind: StatefulSet
metadata:
  name: flowtrim-redis
spec:
  serviceName: flowtrim-redis
  selector:
    matchLabels: {app: flowtrim-redis}
  template:
    metadata:
      labels: {app: flowtrim-redis}
    spec:
      automountServiceAccountToken: false
      securityContext: {runAsNonRoot: true, runAsUser: 999, runAsGroup: 999, fsGroup: 999}
      containers:
        - name: redis
          image: valkey/valkey:8.1
          command: [valkey-server, --dir, /data, --requirepass, $(REDISCLI_AUTH)]
          args: [--appendonly, "yes", --appendfsync, always, --save, "",
                 --maxmemory, 1gb, --maxmemory-policy, noeviction]
          env:
            - name: REDISCLI_AUTH
              valueFrom:
                secretKeyRef: {name: flowtrim, key: redis-password}
          ports:
            - {name: redis, containerPort: 6379}
          readinessProbe:
            exec:
              command: [sh, -c, valkey-cli ping | grep -q PONG]
            periodSeconds: 5
          resources:
            requests: {cpu: 250m, memory: 2560Mi}
            limits: {memory: 2560Mi}
          securityContext:
            readOnlyRootFilesystem: true
            allowPrivilegeEscalation: false
            capabilities: {drop: [ALL]}
          volumeMounts:
            - {name: runs, mountPath: /data}
  volumeClaimTemplates:
    - metadata:
        name: runs
      spec:
        accessModes: [ReadWriteOnce]
        resources:
          requests: {storage: 8Gi}
---
apiVersion: v1
kind: Service
metadata:
  name: flowtrim-redis
spec:
  selector: {app: flowtrim-redis}
  ports:
    - {name: redis, port: 6379}
---
apiVersion: apps/v1
kind: Deployment
metadata:
  name: flowtrim-service
spec:
  replicas: 2
  selector:
    matchLabels: {app: flowtrim-service}
  template:
    metadata:
      labels: {app: flowtrim-service}
      annotations: {prometheus.io/scrape: "true", prometheus.io/port: "9464"}
    spec:
      # Or the Service named flowtrim would set FLOWTRIM_PORT to a URL.
      enableServiceLinks: false
      automountServiceAccountToken: false
      securityContext: {runAsNonRoot: true}
      containers:
        - name: service
          image: flowtrim:1.2.0
          args: [serve, --workers, "0"]
          env:
            - name: REDIS_PASSWORD
              valueFrom:
                secretKeyRef: {name: flowtrim, key: redis-password}
            - name: FLOWTRIM_TOKENS
              valueFrom:
                secretKeyRef: {name: flowtrim, key: tokens}
            - {name: FLOWTRIM_REDIS_URL, value: "redis://:$(REDIS_PASSWORD)@flowtrim-redis:6379/0"}
            - {name: FLOWTRIM_HTTP_PORT, value: "8080"}
            - {name: FLOWTRIM_METRICS_PORT, value: "9464"}
          ports:
            - {name: grpc, containerPort: 50051}
            - {name: http, containerPort: 8080}
            - {name: metrics, containerPort: 9464}
          # No probe asks after Redis. All services share it, so all would leave at once, and with a
          # full Redis nobody could delete a batch.
          startupProbe:
            httpGet: {port: http, path: "/healthz?service=flowtrim_api.v1.PlannerService"}
            periodSeconds: 2
            failureThreshold: 60
          readinessProbe:
            httpGet: {port: http, path: "/healthz?service=flowtrim_api.v1.PlannerService"}
            timeoutSeconds: 3
          livenessProbe:
            httpGet: {port: http, path: "/healthz?service=flowtrim_api.v1.PlannerService"}
            timeoutSeconds: 3
            failureThreshold: 6
          resources:
            requests: {cpu: 500m, memory: 1Gi}
            limits: {memory: 4Gi}  # Four times FLOWTRIM_MAX_HELD_BYTES.
          securityContext:
            readOnlyRootFilesystem: true
            allowPrivilegeEscalation: false
            capabilities: {drop: [ALL]}
---
apiVersion: v1
kind: Service
metadata:
  name: flowtrim
spec:
  selector: {app: flowtrim-service}
  ports:
    - {name: grpc, port: 50051}
    - {name: http, port: 8080}
---
apiVersion: apps/v1
kind: Deployment
metadata:
  name: flowtrim-worker
spec:
  selector:
    matchLabels: {app: flowtrim-worker}
  template:
    metadata:
      labels: {app: flowtrim-worker}
    spec:
      enableServiceLinks: false
      automountServiceAccountToken: false
      securityContext: {runAsNonRoot: true}
      containers:
        - name: worker
          image: flowtrim:1.2.0
          args: [worker]
          env:
            - name: REDIS_PASSWORD
              valueFrom:
                secretKeyRef: {name: flowtrim, key: redis-password}
            - {name: FLOWTRIM_REDIS_URL, value: "redis://:$(REDIS_PASSWORD)@flowtrim-redis:6379/0"}
          readinessProbe:
            exec:
              command: [python, -m, flowtrim_service.probe, worker]
            periodSeconds: 30
            timeoutSeconds: 15
          # The probe also fails while Redis is down, which a restart does not mend: so ten minutes.
          livenessProbe:
            exec:
              command: [python, -m, flowtrim_service.probe, worker]
            periodSeconds: 60
            timeoutSeconds: 15
            failureThreshold: 10
          resources:
            requests: {cpu: "2", memory: 1Gi}
            limits: {cpu: "2", memory: 4Gi}  # A slot for each whole CPU.
          securityContext:
            readOnlyRootFilesystem: true
            allowPrivilegeEscalation: false
            capabilities: {drop: [ALL]}
---
# Needs Prometheus, and prometheus-adapter with this among its `externalRules`:
#
#   - seriesQuery: flowtrim_runs_queued
#     resources: {overrides: {namespace: {resource: namespace}}}
#     name: {as: flowtrim_runs_unfinished}
#     metricsQuery: >-
#       max(flowtrim_runs_queued{<<.LabelMatchers>>} + flowtrim_runs_running{<<.LabelMatchers>>})
apiVersion: autoscaling/v2
kind: HorizontalPodAutoscaler
metadata:
  name: flowtrim-worker
spec:
  scaleTargetRef: {apiVersion: apps/v1, kind: Deployment, name: flowtrim-worker}
  minReplicas: 1
  maxReplicas: 20
  metrics:
    - type: External
      external:
        metric: {name: flowtrim_runs_unfinished}
        target: {type: AverageValue, averageValue: "2"}  # The slots of one worker.
