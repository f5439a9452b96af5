def checks(job, run, parameters):
    return []
