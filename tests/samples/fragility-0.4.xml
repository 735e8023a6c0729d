<?xml version="1.0" encoding="utf-8"?>
<nrml xmlns="http://openquake.org/xmlns/nrml/0.4">
<fragilityModel format="continuous">
  <limitStates>collapse</limitStates>
  <ffs noDamageLimit="0.4903325" type="lognormal">
    <taxonomy>brick</taxonomy>
    <IML IMT="PGA" imlUnit="m/s2" minIML="0.4903325" maxIML="29.41995"/>
    <ffc ls="collapse"><params mean="4.903325" stddev="2.941995"/></ffc>
  </ffs>
</fragilityModel>
</nrml>
