<?xml version='1.0' encoding='utf-8'?>
<dcc:digitalCalibrationCertificate xmlns:dcc="https://ptb.de/dcc" xmlns:si="https://ptb.de/si" schemaVersion="3.3.0">
  <dcc:administrativeData>
    <dcc:dccSoftware>
      <dcc:software>
        <dcc:name>
          <dcc:content>prtcal</dcc:content>
        </dcc:name>
        <dcc:release>1.0.0</dcc:release>
      </dcc:software>
    </dcc:dccSoftware>
    <dcc:coreData>
      <dcc:countryCodeISO3166_1>MX</dcc:countryCodeISO3166_1>
      <dcc:usedLangCodeISO639_1>en</dcc:usedLangCodeISO639_1>
      <dcc:mandatoryLangCodeISO639_1>en</dcc:mandatoryLangCodeISO639_1>
      <dcc:uniqueIdentifier>T-2026-031</dcc:uniqueIdentifier>
      <dcc:identifications>
        <dcc:identification refType="basic_orderNo">
          <dcc:issuer>customer</dcc:issuer>
          <dcc:value>PO 4711</dcc:value>
        </dcc:identification>
        <dcc:identification refType="prtcal_runId">
          <dcc:issuer>calibrationLaboratory</dcc:issuer>
          <dcc:value>69a5d020</dcc:value>
        </dcc:identification>
        <dcc:identification refType="prtcal_readingsSha256">
          <dcc:issuer>calibrationLaboratory</dcc:issuer>
          <dcc:value>c819a47db5dba944d76476159569a8d3b5ca0e9d82401782696bd77c8ee6cbf4</dcc:value>
        </dcc:identification>
      </dcc:identifications>
      <dcc:receiptDate>2026-02-27</dcc:receiptDate>
      <dcc:beginPerformanceDate>2026-03-02</dcc:beginPerformanceDate>
      <dcc:endPerformanceDate>2026-03-02</dcc:endPerformanceDate>
      <dcc:performanceLocation>laboratory</dcc:performanceLocation>
      <dcc:issueDate>2026-03-02</dcc:issueDate>
    </dcc:coreData>
    <dcc:items>
      <dcc:item>
        <dcc:name>
          <dcc:content lang="en">Platinum resistance thermometer</dcc:content>
        </dcc:name>
        <dcc:manufacturer>
          <dcc:name>
            <dcc:content>Example Sensors</dcc:content>
          </dcc:name>
        </dcc:manufacturer>
        <dcc:model>ES-100</dcc:model>
        <dcc:identifications>
          <dcc:identification refType="basic_serialNo">
            <dcc:issuer>manufacturer</dcc:issuer>
            <dcc:value>PT-0042</dcc:value>
          </dcc:identification>
        </dcc:identifications>
      </dcc:item>
    </dcc:items>
    <dcc:calibrationLaboratory>
      <dcc:contact>
        <dcc:name>
          <dcc:content>Example Thermometry Laboratory</dcc:content>
        </dcc:name>
        <dcc:location>
          <dcc:further>
            <dcc:content>1 Example Street, Example Town
lab@example.org</dcc:content>
          </dcc:further>
        </dcc:location>
      </dcc:contact>
    </dcc:calibrationLaboratory>
    <dcc:respPersons>
      <dcc:respPerson>
        <dcc:person>
          <dcc:name>
            <dcc:content>not stated</dcc:content>
          </dcc:name>
        </dcc:person>
        <dcc:role>Authorised by</dcc:role>
      </dcc:respPerson>
    </dcc:respPersons>
    <dcc:customer>
      <dcc:name>
        <dcc:content>Example Instruments Ltd</dcc:content>
      </dcc:name>
      <dcc:location>
        <dcc:further>
          <dcc:content>2 Sample Road
Sample City</dcc:content>
        </dcc:further>
      </dcc:location>
    </dcc:customer>
    <dcc:statements>
      <dcc:statement refType="prtcal_scope">
        <dcc:declaration>
          <dcc:content lang="en">The results relate only to the object named above, at the time of its calibration. This document may be reproduced only in full, unless the laboratory agrees in writing. It is not valid without a signature.</dcc:content>
        </dcc:declaration>
      </dcc:statement>
      <dcc:statement refType="prtcal_condition">
        <dcc:declaration>
          <dcc:content lang="en">Undamaged</dcc:content>
        </dcc:declaration>
      </dcc:statement>
      <dcc:statement refType="basic_validityRange">
        <dcc:data>
          <dcc:quantity refType="basic_validityRangeMin">
            <si:real>
              <si:value>233.179255</si:value>
              <si:unit>\kelvin</si:unit>
            </si:real>
          </dcc:quantity>
          <dcc:quantity refType="basic_validityRangeMax">
            <si:real>
              <si:value>523.19553</si:value>
              <si:unit>\kelvin</si:unit>
            </si:real>
          </dcc:quantity>
        </dcc:data>
      </dcc:statement>
    </dcc:statements>
  </dcc:administrativeData>
  <dcc:measurementResults>
    <dcc:measurementResult>
      <dcc:name>
        <dcc:content lang="en">Calibration certificate</dcc:content>
      </dcc:name>
      <dcc:usedMethods>
        <dcc:usedMethod refType="gp_resistanceThermometer">
          <dcc:name>
            <dcc:content lang="en">Method and conditions</dcc:content>
          </dcc:name>
          <dcc:description>
            <dcc:content lang="en">The thermometer was compared with a reference thermometer at each temperature, once both had settled. Before that, it was cycled between 0 °C and the top of the range to test its stability. All temperatures are on the International Temperature Scale of 1990 (ITS-90).</dcc:content>
          </dcc:description>
        </dcc:usedMethod>
        <dcc:usedMethod refType="basic_uncertainty">
          <dcc:name>
            <dcc:content lang="en">Expanded uncertainty</dcc:content>
          </dcc:name>
          <dcc:description>
            <dcc:content lang="en">U is the expanded uncertainty: the combined standard uncertainty, evaluated as in JCGM 100 (GUM), times the coverage factor k, for a coverage probability of about 95 %. It includes no allowance for the thermometer's later drift.</dcc:content>
          </dcc:description>
        </dcc:usedMethod>
      </dcc:usedMethods>
      <dcc:measuringEquipments>
        <dcc:measuringEquipment>
          <dcc:name>
            <dcc:content lang="en">Reference</dcc:content>
          </dcc:name>
          <dcc:description>
            <dcc:content lang="en">Standard platinum resistance thermometer, serial no. REF-1</dcc:content>
          </dcc:description>
          <dcc:certificate>
            <dcc:referral>
              <dcc:content lang="en">Certificate</dcc:content>
            </dcc:referral>
            <dcc:referralID>T-2025-077</dcc:referralID>
            <dcc:procedure>analogue</dcc:procedure>
            <dcc:value>analogue</dcc:value>
            <dcc:inValidityRange>true</dcc:inValidityRange>
          </dcc:certificate>
          <dcc:identifications>
            <dcc:identification refType="basic_serialNo">
              <dcc:issuer>manufacturer</dcc:issuer>
              <dcc:value>REF-1</dcc:value>
            </dcc:identification>
          </dcc:identifications>
        </dcc:measuringEquipment>
        <dcc:measuringEquipment>
          <dcc:name>
            <dcc:content lang="en">Readout</dcc:content>
          </dcc:name>
          <dcc:description>
            <dcc:content lang="en">Resistance bridge</dcc:content>
          </dcc:description>
          <dcc:certificate>
            <dcc:referral>
              <dcc:content lang="en">Certificate</dcc:content>
            </dcc:referral>
            <dcc:referralID>E-2025-114</dcc:referralID>
            <dcc:procedure>analogue</dcc:procedure>
            <dcc:value>analogue</dcc:value>
            <dcc:inValidityRange>true</dcc:inValidityRange>
          </dcc:certificate>
        </dcc:measuringEquipment>
        <dcc:measuringEquipment>
          <dcc:name>
            <dcc:content lang="en">Ice bath</dcc:content>
          </dcc:name>
          <dcc:description>
            <dcc:content lang="en">ice</dcc:content>
          </dcc:description>
        </dcc:measuringEquipment>
        <dcc:measuringEquipment>
          <dcc:name>
            <dcc:content lang="en">Heat source</dcc:content>
          </dcc:name>
          <dcc:description>
            <dcc:content lang="en">Dry block</dcc:content>
          </dcc:description>
        </dcc:measuringEquipment>
      </dcc:measuringEquipments>
      <dcc:influenceConditions>
        <dcc:influenceCondition refType="gp_current">
          <dcc:name>
            <dcc:content lang="en">Measuring current</dcc:content>
          </dcc:name>
          <dcc:data>
            <dcc:quantity>
              <si:real>
                <si:value>0.001</si:value>
                <si:unit>\ampere</si:unit>
              </si:real>
            </dcc:quantity>
          </dcc:data>
        </dcc:influenceCondition>
        <dcc:influenceCondition refType="gp_immersionDepth">
          <dcc:name>
            <dcc:content lang="en">Depth of immersion</dcc:content>
          </dcc:name>
          <dcc:data>
            <dcc:quantity>
              <si:real>
                <si:value>0.18</si:value>
                <si:unit>\metre</si:unit>
              </si:real>
            </dcc:quantity>
          </dcc:data>
        </dcc:influenceCondition>
        <dcc:influenceCondition refType="basic_temperature">
          <dcc:name>
            <dcc:content lang="en">Ambient temperature</dcc:content>
          </dcc:name>
          <dcc:data>
            <dcc:text>
              <dcc:content lang="en">23 °C ± 2 °C</dcc:content>
            </dcc:text>
          </dcc:data>
        </dcc:influenceCondition>
        <dcc:influenceCondition refType="basic_humidityRelative">
          <dcc:name>
            <dcc:content lang="en">Relative humidity</dcc:content>
          </dcc:name>
          <dcc:data>
            <dcc:text>
              <dcc:content lang="en">45 % ± 15 %</dcc:content>
            </dcc:text>
          </dcc:data>
        </dcc:influenceCondition>
      </dcc:influenceConditions>
      <dcc:results>
        <dcc:result refType="gp_measuringResult1">
          <dcc:name>
            <dcc:content lang="en">Results</dcc:content>
          </dcc:name>
          <dcc:data>
            <dcc:list refType="gp_table1">
              <dcc:quantity refType="basic_referenceValue">
                <dcc:name>
                  <dcc:content lang="en">Reference temperature</dcc:content>
                </dcc:name>
                <si:hybrid>
                  <si:realListXMLList>
                    <si:valueXMLList>523.196 413.124 343.124 253.1622 233.1793 273.1500</si:valueXMLList>
                    <si:unitXMLList>\kelvin</si:unitXMLList>
                  </si:realListXMLList>
                  <si:realListXMLList>
                    <si:valueXMLList>250.046 139.974 69.974 -19.9878 -39.9707 0.0000</si:valueXMLList>
                    <si:unitXMLList>\degreecelsius</si:unitXMLList>
                  </si:realListXMLList>
                </si:hybrid>
              </dcc:quantity>
              <dcc:quantity refType="basic_measuredValue">
                <dcc:name>
                  <dcc:content lang="en">Resistance</dcc:content>
                </dcc:name>
                <si:realListXMLList>
                  <si:valueXMLList>193.9043 153.5738 127.1100 92.1683 84.2615 100.0225</si:valueXMLList>
                  <si:unitXMLList>\ohm</si:unitXMLList>
                  <si:measurementUncertaintyUnivariateXMLList>
                    <si:expandedMUXMLList>
                      <si:valueExpandedMUXMLList>0.0082 0.0065 0.0053 0.0039 0.0037 0.0021</si:valueExpandedMUXMLList>
                      <si:coverageFactorXMLList>1.75 1.81 1.87 1.96 1.98 2.00</si:coverageFactorXMLList>
                      <si:coverageProbabilityXMLList>0.95</si:coverageProbabilityXMLList>
                    </si:expandedMUXMLList>
                  </si:measurementUncertaintyUnivariateXMLList>
                </si:realListXMLList>
              </dcc:quantity>
            </dcc:list>
          </dcc:data>
        </dcc:result>
        <dcc:result refType="prtcal_rTpw">
          <dcc:name>
            <dcc:content lang="en">Resistance at the triple point of water</dcc:content>
          </dcc:name>
          <dcc:data>
            <dcc:list>
              <dcc:quantity>
                <dcc:name>
                  <dcc:content lang="en">As received</dcc:content>
                </dcc:name>
                <si:real>
                  <si:value>100.0264</si:value>
                  <si:unit>\ohm</si:unit>
                </si:real>
              </dcc:quantity>
              <dcc:quantity>
                <dcc:name>
                  <dcc:content lang="en">After cycle 1</dcc:content>
                </dcc:name>
                <si:real>
                  <si:value>100.0264</si:value>
                  <si:unit>\ohm</si:unit>
                </si:real>
              </dcc:quantity>
              <dcc:quantity>
                <dcc:name>
                  <dcc:content lang="en">Final</dcc:content>
                </dcc:name>
                <si:real>
                  <si:value>100.0264</si:value>
                  <si:unit>\ohm</si:unit>
                </si:real>
              </dcc:quantity>
            </dcc:list>
          </dcc:data>
        </dcc:result>
        <dcc:result refType="gp_coefficients">
          <dcc:name>
            <dcc:content lang="en">Coefficients</dcc:content>
          </dcc:name>
          <dcc:data>
            <dcc:list refType="gp_table2">
              <dcc:quantity>
                <si:real>
                  <si:label>R0</si:label>
                  <si:value>100.022488</si:value>
                  <si:unit>\ohm</si:unit>
                </si:real>
              </dcc:quantity>
              <dcc:quantity>
                <si:real>
                  <si:label>A</si:label>
                  <si:value>3.9154865E-03</si:value>
                  <si:unit>\kelvin\tothe{-1}</si:unit>
                </si:real>
              </dcc:quantity>
              <dcc:quantity>
                <si:real>
                  <si:label>B</si:label>
                  <si:value>-6.4685072E-07</si:value>
                  <si:unit>\kelvin\tothe{-2}</si:unit>
                </si:real>
              </dcc:quantity>
              <dcc:quantity>
                <si:real>
                  <si:label>C</si:label>
                  <si:value>-4.0712417E-12</si:value>
                  <si:unit>\kelvin\tothe{-4}</si:unit>
                </si:real>
              </dcc:quantity>
            </dcc:list>
          </dcc:data>
        </dcc:result>
        <dcc:result refType="prtcal_uncertainty">
          <dcc:name>
            <dcc:content lang="en">Uncertainty over the range</dcc:content>
          </dcc:name>
          <dcc:data>
            <dcc:list>
              <dcc:quantity refType="prtcal_t_C">
                <dcc:name>
                  <dcc:content lang="en">t_C</dcc:content>
                </dcc:name>
                <si:hybrid>
                  <si:realListXMLList>
                    <si:valueXMLList>233.1793 239.2213 245.2633 251.3053 253.1622 257.3473 263.3893 269.4313 273.15 273.16 275.4733 281.5153 287.5573 293.5993 299.6413 305.6833 311.7253 317.7673 323.8093 329.8513 335.8934 341.9354 343.1237 347.9774 354.0194 360.0614 366.1034 372.1454 378.1874 384.2294 390.2714 396.3134 402.3554 408.3974 413.124 414.4394 420.4814 426.5234 432.5654 438.6074 444.6495 450.6915 456.7335 462.7755 468.8175 474.8595 480.9015 486.9435 492.9855 499.0275 505.0695 511.1115 517.1535 523.1955</si:valueXMLList>
                    <si:unitXMLList>\kelvin</si:unitXMLList>
                  </si:realListXMLList>
                  <si:realListXMLList>
                    <si:valueXMLList>-39.9707 -33.9287 -27.8867 -21.8447 -19.9878 -15.8027 -9.7607 -3.7187 0 0.01 2.3233 8.3653 14.4073 20.4493 26.4913 32.5333 38.5753 44.6173 50.6593 56.7013 62.7434 68.7854 69.9737 74.8274 80.8694 86.9114 92.9534 98.9954 105.0374 111.0794 117.1214 123.1634 129.2054 135.2474 139.974 141.2894 147.3314 153.3734 159.4154 165.4574 171.4995 177.5415 183.5835 189.6255 195.6675 201.7095 207.7515 213.7935 219.8355 225.8775 231.9195 237.9615 244.0035 250.0455</si:valueXMLList>
                    <si:unitXMLList>\degreecelsius</si:unitXMLList>
                  </si:realListXMLList>
                </si:hybrid>
              </dcc:quantity>
              <dcc:quantity refType="prtcal_U_K">
                <dcc:name>
                  <dcc:content lang="en">U_K</dcc:content>
                </dcc:name>
                <si:realListXMLList>
                  <si:valueXMLList>0.014 0.012 0.012 0.011 0.011 0.011 0.011 0.011 0.010 0.010 0.010 0.011 0.011 0.011 0.012 0.012 0.013 0.013 0.014 0.014 0.015 0.016 0.016 0.016 0.017 0.017 0.018 0.018 0.019 0.019 0.020 0.020 0.021 0.021 0.022 0.022 0.022 0.022 0.023 0.023 0.023 0.024 0.024 0.024 0.025 0.025 0.025 0.025 0.025 0.026 0.026 0.026 0.026 0.026</si:valueXMLList>
                  <si:unitXMLList>\kelvin</si:unitXMLList>
                </si:realListXMLList>
              </dcc:quantity>
              <dcc:quantity refType="prtcal_U_ratio_K">
                <dcc:name>
                  <dcc:content lang="en">U_ratio_K</dcc:content>
                </dcc:name>
                <si:realListXMLList>
                  <si:valueXMLList>0.014 0.012 0.011 0.010 0.0099 0.0097 0.0092 0.0090 0.0090 0.0090 0.0090 0.0092 0.0097 0.010 0.011 0.011 0.012 0.013 0.013 0.014 0.015 0.015 0.015 0.016 0.017 0.017 0.018 0.018 0.019 0.019 0.020 0.020 0.021 0.021 0.022 0.022 0.022 0.023 0.023 0.023 0.024 0.024 0.024 0.025 0.025 0.025 0.025 0.026 0.026 0.026 0.026 0.026 0.027 0.027</si:valueXMLList>
                  <si:unitXMLList>\kelvin</si:unitXMLList>
                </si:realListXMLList>
              </dcc:quantity>
              <dcc:quantity refType="prtcal_k">
                <dcc:name>
                  <dcc:content lang="en">k</dcc:content>
                </dcc:name>
                <si:realListXMLList>
                  <si:valueXMLList>1.94 1.89 1.87 1.85 1.85 1.83 1.82 1.81 1.80 1.80 1.80 1.81 1.83 1.85 1.87 1.89 1.91 1.92 1.93 1.94 1.94 1.94 1.94 1.94 1.94 1.94 1.94 1.93 1.93 1.93 1.92 1.92 1.91 1.91 1.91 1.91 1.90 1.90 1.90 1.89 1.89 1.89 1.88 1.88 1.88 1.88 1.87 1.87 1.87 1.87 1.87 1.87 1.86 1.86</si:valueXMLList>
                  <si:unitXMLList>\one</si:unitXMLList>
                </si:realListXMLList>
              </dcc:quantity>
              <dcc:quantity refType="prtcal_dof">
                <dcc:name>
                  <dcc:content lang="en">dof</dcc:content>
                </dcc:name>
                <si:realListXMLList>
                  <si:valueXMLList>1e+06 1e+06 1e+06 1e+06 1e+06 1e+06 1e+06 1e+06 1e+06 1e+06 1e+06 1e+06 1e+06 1e+06 1e+06 1e+06 1e+06 1e+06 1e+06 1e+06 1e+06 1e+06 1e+06 1e+06 1e+06 1e+06 1e+06 1e+06 1e+06 1e+06 1e+06 1e+06 1e+06 1e+06 1e+06 1e+06 1e+06 1e+06 1e+06 1e+06 1e+06 1e+06 1e+06 1e+06 1e+06 1e+06 1e+06 1e+06 1e+06 1e+06 1e+06 1e+06 1e+06 1e+06</si:valueXMLList>
                  <si:unitXMLList>\one</si:unitXMLList>
                </si:realListXMLList>
              </dcc:quantity>
            </dcc:list>
          </dcc:data>
        </dcc:result>
      </dcc:results>
    </dcc:measurementResult>
  </dcc:measurementResults>
</dcc:digitalCalibrationCertificate>
