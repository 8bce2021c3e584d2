<!-- Takes the brightest near-white pixels for white. Typical values, not measured. -->
<AutomaticWhiteBalance enabled="true">
  <Method name="Weng"/>
</AutomaticWhiteBalance>
