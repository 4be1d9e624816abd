# docker build -t rcbayes . && docker run --rm --init -p 127.0.0.1:8501:8501 rcbayes
# To store work, add: -v rcbayes:/data -e RCBAYES_KEEP_WORK=disk
FROM python:3.12-slim-bookworm

RUN apt-get update \
    && apt-get install --yes --no-install-recommends g++ make \
    && rm -rf /var/lib/apt/lists/* \
    && useradd --create-home --uid 1000 rcbayes \
    && install --directory --owner rcbayes --group rcbayes --mode 700 /data

COPY . /tmp/source
RUN pip install --no-cache-dir --constraint /tmp/source/requirements.lock /tmp/source && rm -rf /tmp/source

USER 1000
ENV HOME=/home/rcbayes RCBAYES_DATA=/data
WORKDIR /home/rcbayes

ARG CMDSTAN_VERSION=2.37.0
RUN python -c "import sys, cmdstanpy; sys.exit(not cmdstanpy.install_cmdstan(version='${CMDSTAN_VERSION}', cores=2))" \
    && python -c "from rcbayes_core.engines.cmdstan_cache import compile_all; compile_all()"

EXPOSE 8501
HEALTHCHECK --interval=30s --timeout=10s --start-period=30s \
    CMD ["python", "-c", "import http.client as h; c = h.HTTPConnection('127.0.0.1', 8501, timeout=8); c.request('GET', '/_stcore/health'); raise SystemExit(c.getresponse().status != 200)"]
CMD ["rcbayes", "app", "--host", "0.0.0.0", "--port", "8501", "--no-browser"]
