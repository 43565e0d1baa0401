"""Run by NetBox's own Python, with a user's name and password: makes its tables, and that user.

Replaying NetBox's 300 migrations takes many minutes. So the tables are made from its models, and only what
the models do not describe is taken from the migrations: extensions, collations and triggers.
"""

import sys

import django
from django.apps import apps
from django.conf import settings
from django.core.management import call_command
from django.db import connection
from django.db.migrations.loader import MigrationLoader

django.setup()
operations = [
    (app, operation)
    for (app, _), migration in sorted(MigrationLoader(None).disk_migrations.items())
    for operation in migration.operations
]


def apply(*words):
    with connection.schema_editor() as editor:
        for app, operation in operations:
            if any(word in type(operation).__name__ for word in words):
                operation.database_forwards(app, editor, None, None)


apply("Extension", "Collation")
settings.MIGRATION_MODULES = {app.label: None for app in apps.get_app_configs()}
call_command("migrate", run_syncdb=True, interactive=False, skip_checks=True, verbosity=0)
apply("Trigger")
apps.get_model("users", "User").objects.create_superuser(sys.argv[1], password=sys.argv[2])
