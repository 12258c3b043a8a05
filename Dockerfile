FROM python:3.11-slim-bookworm

RUN apt-get update \
    && apt-get install -y --no-install-recommends libpango-1.0-0 libpangoft2-1.0-0 libharfbuzz-subset0 \
    && rm -rf /var/lib/apt/lists/*

COPY pyproject.toml constraints.txt README.md /src/
COPY service /src/service
COPY migrations /src/migrations
COPY templates /src/templates
RUN pip install --no-cache-dir --constraint /src/constraints.txt /src && rm -rf /src

# A new volume takes its owner and mode from these folders.
RUN useradd --uid 1000 --create-home gearcert \
    && install -d -o gearcert /data /data/inbox /data/certificates \
    && install -d -o gearcert -m 700 /data/keys
USER gearcert
ENV GEARCERT_HOME=/data GEARCERT_WEB__HOST=0.0.0.0
EXPOSE 8000
VOLUME /data
ENTRYPOINT ["gearcert"]
CMD ["run"]
