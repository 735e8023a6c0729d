<?xml version="1.0" encoding="utf-8"?>
<nrml xmlns="http://openquake.org/xmlns/nrml/0.5">
<fragilityModel id="made_up">
  <limitStates>damage collapse</limitStates>
  <fragilityFunction id="brick" format="continuous" shape="logncdf">
    <imls imt="PGA" minIML="0.05" maxIML="3" noDamageLimit="0.05"/>
    <params ls="damage" mean="0.11972" stddev="0.07881"/>
    <params ls="collapse" mean="0.5" stddev="0.3"/>
  </fragilityFunction>
  <fragilityFunction id="wood" format="discrete">
    <imls imt="PGA" noDamageLimit="0.1">0.2 0.4 0.8</imls>
    <poes ls="damage">0.3 0.7 1</poes>
    <poes ls="collapse">0.1 0.3 0.9</poes>
  </fragilityFunction>
</fragilityModel>
</nrml>
