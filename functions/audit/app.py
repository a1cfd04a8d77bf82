from handbill.audit import auditor
from handbill.kit.jobs import job_function

handler = job_function(auditor.report)
