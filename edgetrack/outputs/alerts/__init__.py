"""Alerts to a phone, a mailbox or a webhook, through Apprise."""
