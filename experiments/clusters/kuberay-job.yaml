# Runs study.toml on a Ray cluster that KubeRay creates, grows on demand and then deletes.
# Build the Dockerfile beside this file, push it, and put its name in `image` below. Then:
#   kubectl create secret generic ray-token --from-literal=auth_token="$(openssl rand -hex 32)"
#   kubectl apply --filename kuberay-job.yaml
apiVersion: v1
kind: PersistentVolumeClaim
metadata:
  name: dispatch-ray-results
spec:
  accessModes: [ReadWriteOnce]
  resources:
    requests:
      storage: 5Gi
---
apiVersion: ray.io/v1
kind: RayJob
metadata:
  name: dispatch-ray
spec:
  entrypoint: dispatch-ray run /home/ray/study.toml --store /results
  shutdownAfterJobFinishes: true
  submitterPodTemplate:
    spec:
      restartPolicy: Never
      containers:
        - name: submitter
          image: &image dispatch-ray
          env: &environment
            - { name: RAY_USAGE_STATS_ENABLED, value: "0" }
            - { name: RAY_AUTH_MODE, value: token }
            - name: RAY_AUTH_TOKEN
              valueFrom:
                secretKeyRef: { name: ray-token, key: auth_token }
  rayClusterSpec:
    rayVersion: "2.61.0" # as in constraints.txt
    # The KubeRay operator also needs the token, to ask the head for the job's status.
    authOptions: { mode: token, secretName: ray-token }
    enableInTreeAutoscaling: true
    autoscalerOptions:
      env: *environment
    headGroupSpec:
      rayStartParams:
        num-cpus: "0" # The head's CPU is left to the driver.
      template:
        spec:
          securityContext:
            fsGroup: 1000 # This lets the image's user write to the volume.
          containers:
            - name: head
              image: *image
              env: *environment
              resources:
                limits: { cpu: "2", memory: 6Gi }
              volumeMounts:
                - { name: results, mountPath: /results }
          volumes:
            - name: results
              persistentVolumeClaim:
                claimName: dispatch-ray-results
    workerGroupSpecs:
      - groupName: workers
        replicas: 0
        minReplicas: 0
        maxReplicas: 4
        rayStartParams: {}
        template:
          spec:
            containers:
              - name: worker
                image: *image
                env: *environment
                resources:
                  limits: { cpu: "4", memory: 4Gi }
