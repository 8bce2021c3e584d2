<!-- A camera carried across the room. Typical values, not measured. -->
<HandShake enabled="true">
  <Motion shift="1.5" roll="1" frequency="2"/>
</HandShake>
