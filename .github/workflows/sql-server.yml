# Every test that needs SQL Server, against Microsoft's own.
name: SQL Server

on:
  push:
    branches: [main]
  pull_request:
  workflow_dispatch:

permissions:
  contents: read

jobs:
  test:
    runs-on: ubuntu-24.04
    timeout-minutes: 30
    strategy:
      fail-fast: false
      matrix:
        version: ['2019', '2022']
    services:
      sql-server:
        image: mcr.microsoft.com/mssql/server:${{ matrix.version }}-latest
        env:
          ACCEPT_EULA: 'Y'
          # The server lives only as long as the job, and listens on loopback.
          MSSQL_SA_PASSWORD: Test-Passw0rd
        ports:
          - 127.0.0.1:1433:1433
        # -C trusts the image's self-signed certificate.
        options: >-
          --health-cmd "/opt/mssql-tools18/bin/sqlcmd -C -b -S localhost -U sa -P Test-Passw0rd -Q 'SELECT 1'"
          --health-interval 5s
          --health-timeout 10s
          --health-retries 30
    env:
      BLOBFARM_TEST_MSSQL: mssql://sa:Test-Passw0rd@localhost:1433/master?trustServerCertificate=true
    steps:
      - uses: actions/checkout@v4
        with:
          # The upgrade tests build the previous release from the history.
          fetch-depth: 0
      - uses: actions/setup-node@v4
        with:
          node-version: 20
          cache: npm
      - run: npm ci
      - run: npm test -- --testNamePattern 'SQL Server'
