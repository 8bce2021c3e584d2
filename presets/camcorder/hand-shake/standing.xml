<!-- A phone held at arm's length. Typical values, not measured. -->
<HandShake enabled="true">
  <Motion shift="0.4" roll="0.25" frequency="1.5"/>
</HandShake>
