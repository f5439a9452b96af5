"""The tables of revision 0001, a module per subject. Later changes are revisions of their own."""
