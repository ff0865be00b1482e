"""Prefect flows and tasks. Nothing else imports Prefect."""
