"""Spreadsheets. calamine reads their values, and a module for each format finds what it leaves out."""
