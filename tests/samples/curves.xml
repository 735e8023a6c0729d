<?xml version="1.0" encoding="utf-8"?>
<nrml xmlns="http://openquake.org/xmlns/nrml/0.4" xmlns:gml="http://www.opengis.net/gml">
<hazardCurves IMT="SA" saPeriod="0.5" investigationTime="50">
  <IMLs>0.1 0.2 0.4</IMLs>
  <hazardCurve><gml:Point><gml:pos>6.5 53.25</gml:pos></gml:Point><poEs>0.5 0.1 0.01</poEs></hazardCurve>
  <hazardCurve><gml:Point><gml:pos>7 53.5</gml:pos></gml:Point><poEs>0.4 0.05 0.002</poEs></hazardCurve>
</hazardCurves>
<hazardCurves IMT="PGA" investigationTime="1">
  <IMLs>0.1 0.2</IMLs>
  <hazardCurve><gml:Point><gml:pos>7 53.5</gml:pos></gml:Point><poEs>0.02 0.001</poEs></hazardCurve>
</hazardCurves>
</nrml>
