<?xml version="1.0" encoding="utf-8"?>
<nrml xmlns="http://openquake.org/xmlns/nrml/0.5" xmlns:gml="http://www.opengis.net/gml">
<sourceModel name="made up"><sourceGroup tectonicRegion="Crust">
<areaSource id="area" name="An area">
  <areaGeometry><gml:Polygon><gml:exterior><gml:LinearRing>
    <gml:posList>0 0 1 0 1 1 0 1</gml:posList>
  </gml:LinearRing></gml:exterior></gml:Polygon></areaGeometry>
  <truncGutenbergRichterMFD aValue="3" bValue="1" minMag="4" maxMag="6"/>
  <nodalPlaneDist>
    <nodalPlane probability="0.25" strike="0" dip="45" rake="90"/>
    <nodalPlane probability="0.25" strike="90" dip="45" rake="90"/>
    <nodalPlane probability="0.5" strike="0" dip="90" rake="0"/>
  </nodalPlaneDist>
  <hypoDepthDist><hypoDepth probability="0.4" depth="5"/><hypoDepth probability="0.6" depth="10"/></hypoDepthDist>
</areaSource>
<pointSource id="point" name="A point">
  <pointGeometry><gml:Point><gml:pos>0.2 0.3</gml:pos></gml:Point></pointGeometry>
  <incrementalMFD minMag="5.05" binWidth="0.1"><occurRates>0.02 0.01</occurRates></incrementalMFD>
  <nodalPlaneDist><nodalPlane probability="1" strike="0" dip="90" rake="0"/></nodalPlaneDist>
  <hypoDepthDist><hypoDepth probability="1" depth="8"/></hypoDepthDist>
</pointSource>
<multiPointSource id="many" name="Two points">
  <multiPointGeometry><gml:posList>0 0.5 0.5 0</gml:posList></multiPointGeometry>
  <multiMFD kind="incrementalMFD" size="2">
    <bin_width>0.5</bin_width><min_mag>4.25</min_mag><occurRates>0.3 0.2 0.1</occurRates><lengths>1 2</lengths>
  </multiMFD>
  <nodalPlaneDist><nodalPlane probability="1" strike="0" dip="90" rake="0"/></nodalPlaneDist>
  <hypoDepthDist><hypoDepth probability="1" depth="8"/></hypoDepthDist>
</multiPointSource>
</sourceGroup></sourceModel>
</nrml>
