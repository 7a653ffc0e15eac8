"""Vyncke, Goovaerts, Dhaene and Vanduffel: funding a cash flow."""
