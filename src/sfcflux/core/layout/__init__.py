"""The records that Python fills and the kernel reads: the inputs, the model and the job."""
