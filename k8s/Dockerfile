# The images that run Ray. From the repository's root:
#   docker build -f k8s/Dockerfile --target cpu -t REGISTRY/alphatq-cpu:0.1.0 .
# and likewise gpu and tpu. All three have one Python and one Ray, as a Ray cluster needs.

# Any Debian with Python 3.11 and its venv will do.
ARG BASE=python:3.11-slim-bookworm

# hadolint ignore=DL3006
FROM $BASE AS base
# The oldest CPU that the kernels must run on. On ARM, give `generic`.
ARG KERNEL_CPU=x86-64-v3
ENV PATH=/opt/alphatq/bin:$PATH PIP_NO_CACHE_DIR=1 PIP_DISABLE_PIP_VERSION_CHECK=1 PYTHONUNBUFFERED=1 \
    NUMBA_CPU_NAME=$KERNEL_CPU NUMBA_CPU_FEATURES="" ALPHATQ_KERNELS=/opt/kernels
RUN useradd --uid 10001 --user-group --create-home alphatq
WORKDIR /src
COPY pyproject.toml constraints.txt README.md LICENSE ./
COPY alphatq alphatq
RUN python3 -m venv /opt/alphatq && pip install -c constraints.txt ".[cluster]"
WORKDIR /home/alphatq
RUN NUMBA_CACHE_DIR=/opt/kernels python -m alphatq.warm_up && chmod -R a+rX /opt/kernels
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
