"""Tells people how a scheduled run ended, through one of Prefect's notification blocks and an automation."""

import re
from typing import Any
from uuid import UUID

from prefect import get_client
from prefect.blocks.notifications import CustomWebhookNotificationBlock
from prefect.events import AutomationCore, EventTrigger, SendNotification, emit_event
from prefect.exceptions import ObjectNotFound
from prefect.runtime import deployment, flow_run

from aerodb.storage.file_names import without_folders
from aerodb.support.errors import InputError

# A run tells of its own ending, since the server can hold its own such events back for a quarter of an hour.
# Only the server can tell of one whose process has died. All these events have the same labels.
EVENTS = {"failed": ("aerodb.run.failed", "prefect.flow-run.Crashed"), "finished": ("aerodb.run.finished",)}
SUBJECT = "{{ event.resource['prefect.resource.name'] }}: {{ event.resource['prefect.state-name'] }}"
BODY = "{{ event.resource['prefect.state-message'] }}"
MAX_MESSAGE = 500  # Prefect's limit on a label


def announce(ending: str, message: str) -> None:
    """Emit the event of a scheduled run that has failed or finished, without any folder or solver's words."""
    if deployment.id:
        run = {
            "prefect.resource.id": f"prefect.flow-run.{flow_run.id}",
            "prefect.resource.name": flow_run.name or "",
            "prefect.state-name": ending.capitalize(),
            "prefect.state-message": without_folders(message.partition(" The last: ")[0])[:MAX_MESSAGE],
        }
        schedule = {
            "prefect.resource.id": f"prefect.deployment.{deployment.id}",
            "prefect.resource.role": "deployment",
        }
        emit_event(EVENTS[ending][0], run, related=[schedule])


def check_target(target: str) -> UUID | None:
    """Give the id of the block that TYPE/NAME names, or None for a webhook's URL. Refuse anything else."""
    if re.match(r"https?://[^/\s]+\S*$", target):
        return None
    kind, _, name = target.partition("/")
    with get_client(sync_client=True) as client:
        try:
            block = (
                client.read_block_document_by_name(name, kind)
                if re.fullmatch(r"[\w-]+/[\w-]+", target)
                else None
            )
        except ObjectNotFound:
            block = None
    if block is None or not block.block_schema or "notify" not in block.block_schema.capabilities:
        raise InputError(
            f"--notify: {target!r:.80} is no notification block on the server. Give a webhook's URL, or a "
            "block as TYPE/NAME, such as slack-webhook/aero."
        )
    return block.id


def notify(schedule: str, identifier: UUID, target: str, endings: list[str]) -> None:
    """Have the server send a message whenever a run of this schedule ends in one of some ways."""
    block: Any = check_target(target)
    if block is None:
        # Slack, Mattermost and Teams all show a message's "text".
        content = {"text": "{{subject}}\n{{body}}", "subject": "{{subject}}", "body": "{{body}}"}
        webhook = CustomWebhookNotificationBlock(name=schedule, url=target, json_data=content)
        block = webhook.save(_block_name(schedule), overwrite=True)
    trigger = {
        "expect": [event for ending in endings for event in EVENTS[ending]],
        "match_related": {"prefect.resource.id": f"prefect.deployment.{identifier}"},
    }
    action = SendNotification(block_document_id=block, subject=SUBJECT, body=BODY)
    automation = AutomationCore(
        name=f"aerodb {schedule}", trigger=EventTrigger.model_validate(trigger), actions=[action]
    )
    with get_client(sync_client=True) as client:
        client.create_automation(automation)


def stop_notifying(schedule: str) -> None:
    """Remove a schedule's automation, and the block that holds its URL, which is often a secret."""
    with get_client(sync_client=True) as client:
        for automation in client.read_automations_by_name(f"aerodb {schedule}"):
            client.delete_automation(automation.id)
        try:
            block = client.read_block_document_by_name(_block_name(schedule), "custom-webhook")
        except ObjectNotFound:
            return
        client.delete_block_document(block.id)


def _block_name(schedule: str) -> str:
    return "-".join(re.findall(r"[a-z0-9]+", f"aerodb {schedule}".lower()))
