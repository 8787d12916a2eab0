# The images that run Ray. From the repository's root:
#   docker build -f k8s/Dockerfile --target cpu -t REGISTRY/alphatq-cpu:0.1.0 .
# and likewise gpu and tpu. All three have one Python and one Ray, as a Ray cluster needs.

FROM python:3.11-slim-bookworm AS base
ENV PIP_NO_CACHE_DIR=1 PIP_DISABLE_PIP_VERSION_CHECK=1 PYTHONUNBUFFERED=1
RUN useradd --uid 10001 --user-group --create-home alphatq
WORKDIR /src
COPY pyproject.toml constraints.txt README.md LICENSE ./
COPY alphatq alphatq
RUN pip install -c constraints.txt ".[cluster]"
WORKDIR /home/alphatq
CMD ["alphatq", "--help"]

FROM base AS gpu
# JAX's wheels bring CUDA. The node brings the driver, which GKE mounts here.
ENV LD_LIBRARY_PATH=/usr/local/nvidia/lib64 NVIDIA_DRIVER_CAPABILITIES=compute,utility
WORKDIR /src
RUN pip install -c constraints.txt ".[cluster,cuda]"
WORKDIR /home/alphatq
USER 10001:10001

FROM base AS tpu
WORKDIR /src
RUN pip install -c constraints.txt ".[cluster,tpu]"
WORKDIR /home/alphatq
USER 10001:10001

FROM base AS cpu
USER 10001:10001
