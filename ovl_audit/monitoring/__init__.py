"""Audits over time: late labels, lasting falls and alerts. Nothing here needs a server."""
