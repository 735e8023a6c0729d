<?xml version="1.0" encoding="utf-8"?>
<nrml xmlns="http://openquake.org/xmlns/nrml/0.5">
<exposureModel id="made_up" category="buildings">
  <assets>
    <asset id="a" taxonomy="brick" number="4">
      <location lon="0.1" lat="0.1"/><occupancies><occupancy occupants="10" period="night"/></occupancies>
    </asset>
    <asset id="b" taxonomy="wood" number="2.5">
      <location lon="0.2" lat="0.1"/><occupancies><occupancy occupants="5" period="night"/></occupancies>
    </asset>
  </assets>
</exposureModel>
</nrml>
