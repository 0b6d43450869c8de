# The image for every pod of kuberay-job.yaml. Build it in the root of the repository:
#   docker build --file experiments/clusters/Dockerfile --tag dispatch-ray .
FROM python:3.11-slim

# KubeRay's health checks call wget.
RUN apt-get update && apt-get install --yes --no-install-recommends wget \
    && rm -rf /var/lib/apt/lists/*

COPY pyproject.toml constraints.txt README.md /source/
COPY dispatch_ray /source/dispatch_ray
COPY kernels /source/kernels
RUN pip install --no-cache-dir --constraint /source/constraints.txt '/source[cluster]'

RUN useradd --create-home --uid 1000 ray
USER 1000
WORKDIR /home/ray
COPY experiments/clusters/study.toml .
