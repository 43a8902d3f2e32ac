"""The progress of a job, as the macro in rbac/jobs/macros.html polls it."""

from flask import Blueprint, request
from werkzeug import Response

from rbac_admin.engine.keys import READ_RBAC
from rbac_admin.guards.decorators import require
from rbac_admin.installation import current
from rbac_admin.pages import kit
from rbac_admin.store import jobs

blueprint = Blueprint("jobs", __name__, url_prefix="/jobs")


@blueprint.get("/progress")
@require(READ_RBAC)
def progress() -> Response:
    job = jobs.find(current().database, request.args.get("id", ""))
    if job is None or not job.running:
        # The page that polls knows how to show the outcome.
        return Response(status=204, headers={"HX-Refresh": "true"})
    if job.actor not in (None, kit.actor()):
        # The directory page waits for a sync whoever started it, so this is no error.
        return Response(status=204)
    return kit.render("rbac/jobs/progress.html", job=job)
