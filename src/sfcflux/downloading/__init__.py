"""ERA5 from the Climate Data Store: what to ask for, the service, and the folder of months."""
