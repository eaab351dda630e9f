<speak version="1" language="en" voice="high" speed="1.2">
  <emotion name="happy" intensity="0.8">
    <gesture name="wave" hand="left">Hello!</gesture>
  </emotion>
  <pause seconds="0.3"/>
  <emphasis>Welcome.</emphasis> 你好。
</speak>
