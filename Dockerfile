FROM python:3.11-slim-bookworm AS build
WORKDIR /source
COPY . .
RUN python -m venv /opt/ems \
 && /opt/ems/bin/pip install --no-cache-dir --constraint requirements.lock .

FROM python:3.11-slim-bookworm
RUN apt-get update \
 && apt-get install --yes --no-install-recommends \
      libpango-1.0-0 libpangoft2-1.0-0 libharfbuzz-subset0 fonts-dejavu-core fonts-open-sans \
 && rm -rf /var/lib/apt/lists/* \
 && useradd --create-home --uid 1000 ems \
 && install --directory --owner ems --group ems --mode 700 /data
COPY --from=build /opt/ems /opt/ems
ENV PATH=/opt/ems/bin:$PATH EMS_HOME=/data PYTHONUNBUFFERED=1
USER ems
WORKDIR /data
VOLUME /data
EXPOSE 8000
CMD ["ems", "serve", "--host", "0.0.0.0", "--port", "8000"]
