"""Prefect flows that call the pipelines."""

from hedgerow.flows.environment import prepare

prepare()
