"""What is stored: run files, their journal, series and the audit trail."""
