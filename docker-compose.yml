services:
  fadestat:
    build: .
    ports:
      - "127.0.0.1:8000:8000"
    environment:
      FADESTAT_REDIS_URL: redis://redis:6379/0
      FADESTAT_API_KEYS: ${FADESTAT_API_KEYS:-}
    depends_on:
      - redis  # started first, but not waited for: the service works without it
    healthcheck:
      test: ["CMD", "python", "-c", "import urllib.request; urllib.request.urlopen('http://127.0.0.1:8000/healthz', timeout=2)"]
      interval: 10s
      timeout: 3s
      start_period: 20s
    stop_grace_period: 190s  # the deadline, and a little
    restart: unless-stopped

  redis:
    image: redis:7-alpine
    command: ["redis-server", "--maxmemory", "256mb", "--maxmemory-policy", "allkeys-lru", "--save", ""]
    healthcheck:
      test: ["CMD", "redis-cli", "ping"]
      interval: 10s
      timeout: 3s
    restart: unless-stopped
