"""Records as text, tables, figures and pages."""
