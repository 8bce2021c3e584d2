<!-- Elbows on an armrest. Typical values, not measured. -->
<HandShake enabled="true">
  <Motion shift="0.08" roll="0.04" frequency="2"/>
</HandShake>
