"""How metrics plug into the core. Nothing else of this folder is imported unless they are on."""

import os
from collections.abc import Iterable
from importlib.util import find_spec
from typing import TYPE_CHECKING

from rbac_admin.feature import Feature
from rbac_admin.installation import Installation
from rbac_admin.support.errors import SetupError
from rbac_admin.support.settings import SettingsGroup

if TYPE_CHECKING:
    from rbac_admin.api.endpoints import Endpoint
    from rbac_admin.features.metrics.counts import SharedCounts


class MetricsSettings(SettingsGroup, frozen=True):
    metrics: bool = False
    metrics_dir: str | None = None


class Metrics(Feature):
    requires = ("directory", "notifications")
    counts: "SharedCounts"

    def __init__(self, installation: Installation) -> None:
        super().__init__(installation)
        self._settings = MetricsSettings.read(installation.app.config)

    @property
    def enabled(self) -> bool:
        return self._settings.metrics

    def start(self, url_prefix: str) -> None:
        from rbac_admin.features.metrics.counts import SharedCounts, folder_for
        from rbac_admin.features.metrics.meter import REVISION, CheckMeter

        folder = folder_for(self.installation, self._settings.metrics_dir)
        self.counts = SharedCounts(folder, not_inherited=[(REVISION,)])
        self.installation.meter = CheckMeter(self.installation.app, self.counts)

    def api_routes(self) -> Iterable["Endpoint"]:
        # This is the first hook to run.
        if find_spec("prometheus_client") is None:
            raise SetupError("RBAC_METRICS needs an extra: pip install 'rbac-admin[metrics]'")
        if os.name != "posix":
            raise SetupError("RBAC_METRICS needs file locks that Windows does not have.")
        from rbac_admin.features.metrics import api

        return api.routes
