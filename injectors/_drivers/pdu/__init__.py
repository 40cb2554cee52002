"""Rack power distribution units (PDUs): the driver, vendor profiles, an SNMP client and a simulator."""
