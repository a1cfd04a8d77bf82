from handbill.exports import planning, writing
from handbill.exports.storage import ExportSettings
from handbill.kit.jobs import stepwise_job_function

handler = stepwise_job_function(
    (planning.dataset_names, planning.survey),
    (planning.undivided_days, planning.divide),
    (writing.outdated_files, writing.write),
    (writing.backlog, writing.report_backlog),
    needs=[ExportSettings],
    statement_seconds=300,
)
