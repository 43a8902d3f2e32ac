"""The only list of features. docs/architecture.md says how to add one."""

from rbac_admin.changes import wording
from rbac_admin.feature import Feature
from rbac_admin.features.accounts.feature import Accounts
from rbac_admin.features.cleanup.feature import Cleanup
from rbac_admin.features.denials.feature import Denials
from rbac_admin.features.directory.feature import Directories
from rbac_admin.features.metrics.feature import Metrics
from rbac_admin.features.notifications.feature import Notifications
from rbac_admin.features.people_import.feature import PeopleImport
from rbac_admin.features.requests.feature import AccessRequests
from rbac_admin.features.reviews.feature import AccessReviews
from rbac_admin.features.separations.feature import Separations
from rbac_admin.features.shadow.feature import Shadow
from rbac_admin.store import kinds

# Hooks run, and tabs stand, in this order.
FEATURES: tuple[type[Feature], ...] = (
    PeopleImport,
    Directories,
    Accounts,
    Separations,
    Notifications,
    Cleanup,
    Denials,
    Shadow,
    AccessRequests,
    AccessReviews,
    Metrics,
)

for _feature in FEATURES:
    kinds.register(*_feature.kinds)
    wording.FACTS.update(_feature.facts)
