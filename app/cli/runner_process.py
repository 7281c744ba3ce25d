"""The program that a detached runner is. `service.start_runner` starts it with a name and a job."""

import json
import os
import sys


def main(name: str, job_json: str) -> None:
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # no matrix here is worth a pool of threads
    from app.acquisition.job import Job
    from app.acquisition.service import serve

    job = Job.model_validate(json.loads(job_json))

    def follow() -> None:
        if job.from_terminal and job.out:  # the window does this for the runs that it starts
            from app.laboratory.follower import follow_in_background

            follow_in_background(job.out)

    serve(name, job, follow)


if __name__ == "__main__":
    main(*sys.argv[1:])
