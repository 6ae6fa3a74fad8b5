FROM python:3.12-slim AS build
WORKDIR /source
COPY pyproject.toml constraints.txt README.md ./
COPY api_schemas api_schemas
COPY service service
RUN python -m venv /opt/fadestat && /opt/fadestat/bin/pip install --no-cache-dir --constraint constraints.txt ".[antennas,climate,maps]"

FROM python:3.12-slim
# rasterio's wheel links against libexpat, which the slim image leaves out.
RUN apt-get update && apt-get install -y --no-install-recommends libexpat1 && rm -rf /var/lib/apt/lists/*
COPY --from=build /opt/fadestat /opt/fadestat
RUN useradd --uid 10001 --no-create-home fadestat
USER 10001
ENV PATH=/opt/fadestat/bin:$PATH
EXPOSE 8000
HEALTHCHECK --interval=10s --timeout=3s --start-period=20s \
    CMD ["python", "-c", "import urllib.request; urllib.request.urlopen('http://127.0.0.1:8000/healthz', timeout=2)"]
CMD ["fadestat", "serve", "--host", "0.0.0.0"]
